"""One module for each kind of numeric result, with a `draw(result, ax, **options)`."""
