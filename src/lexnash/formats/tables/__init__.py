"""Tables: `cells` and `workbooks` decode a file, and the rest interpret its layout."""
