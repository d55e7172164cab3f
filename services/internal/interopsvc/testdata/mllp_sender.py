"""An MLLP sender made of python3-hl7 alone. Its arguments are a port on this machine,
a folder of certificates or "", an encoding, and a message with a segment on each line.
It prints MSA-1 and MSA-2 of the answer, or "closed"."""

import asyncio
import ssl
import sys

import hl7.mllp


async def send(port, folder, encoding, text):
    secure = None
    if folder:
        secure = ssl.create_default_context(cafile=f"{folder}/ca.pem")
        secure.load_cert_chain(f"{folder}/cert.pem", f"{folder}/key.pem")
    try:
        reader, writer = await hl7.mllp.open_hl7_connection("127.0.0.1", int(port), ssl=secure, encoding=encoding)
        writer.writemessage(hl7.parse(text.replace("\n", "\r")))
        await writer.drain()
        answer = await reader.readmessage()
    except (OSError, asyncio.IncompleteReadError):
        return "closed"
    writer.transport.abort()
    return f"{answer['MSA.F1']} {answer['MSA.F2']}"


print(asyncio.run(send(*sys.argv[1:])))
