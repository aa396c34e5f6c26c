"""Cross-application, risk and sensitivity. Tables in, tables out."""
