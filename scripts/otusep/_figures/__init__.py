"""The figures. A drawing function returns a `Sheet`, or None when there is nothing to show."""
