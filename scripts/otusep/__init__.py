"""Which taxa separate two or more groups, and how sure you can be."""
