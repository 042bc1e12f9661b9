"""Dialogs. None is modal, so that none can stand between the operator and STOP."""
