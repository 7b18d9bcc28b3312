"""Finding patterns and crops by their detail, in tiles that cover the whole image."""
