"""Every option, declared once for the command line, the config and Python. Nothing here loads pandas."""
