"""What people read: tables, sentences, plots and the HTML page."""
