"""What all figures share: the sheet, the style, shapes, labels and a model's results."""
