"""The live page, and the data that it draws."""
