"""`fleettwin vehicle check`: a short run that shows what one vehicle does with our messages."""
