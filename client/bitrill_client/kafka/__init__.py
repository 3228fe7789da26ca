"""Kafka serializers and deserializers, which write each value as a tagged record.

They work with confluent-kafka, kafka-python and aiokafka, and need none of them to be installed.
They code in this process, and ask the server only for codebooks.
"""

from bitrill_client.kafka._deserializers import AsyncBitrillDeserializer, BitrillDeserializer
from bitrill_client.kafka._serializers import AsyncBitrillSerializer, BitrillSerializer

__all__ = [
    "AsyncBitrillDeserializer",
    "AsyncBitrillSerializer",
    "BitrillDeserializer",
    "BitrillSerializer",
]
