"""How a request becomes a page: routes, checks, forms and rendering."""
