"""An MLLP receiver made of python3-hl7 alone, on the listening socket in
descriptor 3. It prints what it parsed of each message as a line of JSON."""

import asyncio
import json
import socket

import hl7.mllp


def parsed(message):
    rows = {}
    for number, row in enumerate(message.segments("OBX"), 1):
        name = message[f"OBX{number}.F3.R1.C2"]
        rows[name] = {"value": message[f"OBX{number}.F5"], "flags": str(row[8]), "status": str(row[11])}
    return {
        "raw": str(message),
        "id": message["MSH.F10"],
        "event": message["MSH.F9.R1.C2"],
        "patient": {
            "id": message["PID.F3.R1.C1"],
            "family": message["PID.F5.R1.C1"],
            "given": message["PID.F5.R1.C2"],
        },
        "bed": message["PV1.F3.R1.C3"],
        "time": hl7.parse_datetime(message["OBR.F7"]).isoformat(),
        "rows": rows,
    }


async def serve(reader, writer):
    try:
        while True:
            message = await reader.readmessage()
            print(json.dumps(parsed(message)), flush=True)
            writer.writemessage(message.create_ack())
            await writer.drain()
    except (asyncio.IncompleteReadError, ConnectionError):
        writer.close()


async def main():
    server = await hl7.mllp.start_hl7_server(serve, sock=socket.socket(fileno=3), encoding="utf-8")
    await server.serve_forever()


asyncio.run(main())
