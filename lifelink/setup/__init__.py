"""Code that turns settings into plugins. It is unloaded after use, to free its heap."""
