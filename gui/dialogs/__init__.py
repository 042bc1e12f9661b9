"""The dialogs. None is modal, because a modal dialog would block STOP."""
