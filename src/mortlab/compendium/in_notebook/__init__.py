"""What runs inside a notebook's kernel: `Run`, and all that it shows."""
