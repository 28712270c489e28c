"""What every layer needs: errors, text files and the user's folders."""
