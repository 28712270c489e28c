"""`stepdeck selftest` proves that an installed build can use everything that it ships."""
