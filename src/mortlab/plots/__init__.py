"""One module per method, one function per kind of figure. Each takes results and returns a Figure."""
