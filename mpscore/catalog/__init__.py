"""Every tool and parameter, declared once. QGIS imports this, so it needs only Python 3.9's own library."""
