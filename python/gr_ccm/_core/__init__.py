"""What the public modules are built from. Nothing here is for users to import."""
