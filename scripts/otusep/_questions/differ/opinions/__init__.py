"""Published tests that are run beside ours. `consult.consult` is the way in."""
