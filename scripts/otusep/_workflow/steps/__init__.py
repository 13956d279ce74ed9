"""A module for each file in rules/, and a function for each rule: it loads, calls and saves."""
