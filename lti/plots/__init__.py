"""Drawing. Each function takes a computed result and, optionally, the axes to draw on."""
