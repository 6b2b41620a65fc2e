"""The shortest-path engine. No I/O, no asyncio."""
