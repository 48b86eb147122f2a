"""What everything else stands on: errors, arrays, numbers, sampling, and reading and writing files."""
