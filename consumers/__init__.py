"""The service and its command line. Private."""
