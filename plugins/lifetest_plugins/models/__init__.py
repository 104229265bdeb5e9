"""The built-in models and relations."""
