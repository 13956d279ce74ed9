"""What every layer needs: errors, notices, wording, array types and storage."""
