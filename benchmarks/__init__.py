"""Speed and accuracy studies that take too long for the tests."""
