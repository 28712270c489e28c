"""The banner's passing message, as data."""


def news_code(panel):
    news = panel.window.messages.news
    return news and news.message.code
