"""Reruns of the snapshot algorithms beside the live tracker."""
