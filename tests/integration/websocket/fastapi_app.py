"""An echo service on FastAPI."""

from fastapi import FastAPI, WebSocket

from bitrill_client.websocket import BitrillMiddleware

app = FastAPI()
app.add_middleware(BitrillMiddleware, max_size=300_000)


@app.websocket("/")
async def echo(ws: WebSocket):
    await ws.accept("chat" if "chat" in ws.scope["subprotocols"] else None)
    while (event := await ws.receive())["type"] == "websocket.receive":
        text = event.get("text")
        if text == "your secret":
            await ws.send({"type": "websocket.send", "text": "s" * 1000, "secret": True})
        elif text is not None:
            await ws.send_text(text)
        else:
            await ws.send_bytes(event["bytes"])
    print("disconnected with", event["code"], flush=True)
