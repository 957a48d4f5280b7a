"""Result tables to CSV, JSON, xlsx, HTML and the terminal. Internal."""
