"""How well do the taxa predict the outcome of a new sample?"""
