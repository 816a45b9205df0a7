"""What every page of a room tells the browser: to load nothing from elsewhere, and to keep and pass on nothing."""

_COMMON = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "Referrer-Policy": "no-referrer"}
PAGE = _COMMON | {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"}
DOCUMENT = _COMMON | {"Content-Security-Policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'"}
