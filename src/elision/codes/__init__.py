"""One construction a file, behind the interface in `base`. The `elision` package exports them."""
