"""The retailers' portal: pages on the HTTPS listener, each showing one retailer its own affairs."""
