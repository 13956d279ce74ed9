"""The kinds of outcome. A new kind is a module here, with a subclass of `base.Outcome`."""
