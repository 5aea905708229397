"""What the commands share: playing devices over HTTP, and showing progress and results."""
