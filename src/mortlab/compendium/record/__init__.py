"""The committed notebooks, figures and results: reading, replacing and comparing them."""
