"""The questions that a study is asked, a folder for each."""
