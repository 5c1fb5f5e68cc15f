"""What a panel puts in the browser. Nothing here knows of a method."""
