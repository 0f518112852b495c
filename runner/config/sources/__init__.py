"""Where YAML and classes come from: the package, the user's folders and saved jobs."""
