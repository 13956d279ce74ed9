"""What joins the answers: the summary, the closing text, the figures and the page."""
