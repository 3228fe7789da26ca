"""An echo service on Django Channels, with a chat room."""

from channels.generic.websocket import AsyncWebsocketConsumer
from channels.routing import ProtocolTypeRouter, URLRouter
from django.conf import settings
from django.urls import path

from bitrill import Codebook
from bitrill_client.websocket import BitrillMiddleware

settings.configure(CHANNEL_LAYERS={"default": {"BACKEND": "channels.layers.InMemoryChannelLayer"}})


class Echo(AsyncWebsocketConsumer):
    async def connect(self):
        await self.accept("chat" if "chat" in self.scope["subprotocols"] else None)

    async def receive(self, text_data=None, bytes_data=None):
        if text_data == "your secret":
            await self.base_send({"type": "websocket.send", "text": "s" * 1000, "secret": True})
        else:
            await self.send(text_data, bytes_data)

    async def disconnect(self, code):
        await self.send("too late")
        print("disconnected with", code, flush=True)


class Room(AsyncWebsocketConsumer):
    groups = ("room",)

    async def receive(self, text_data=None, bytes_data=None):
        await self.channel_layer.group_send("room", {"type": "said", "text": text_data})

    async def said(self, event):
        await self.base_send({"type": "websocket.send", "text": event["text"], "broadcast": True})


CODEBOOK = Codebook.train("ticks", [b'{"tick":%d}' % number for number in range(300)])
routes = URLRouter([path("", Echo.as_asgi()), path("room", Room.as_asgi())])
app = BitrillMiddleware(
    ProtocolTypeRouter({"websocket": routes}), max_size=300_000, codebook=CODEBOOK
)
