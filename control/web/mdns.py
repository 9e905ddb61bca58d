"""Telling the local network, by zeroconf, where OSCQuery and OSC are."""

import contextlib
import ipaddress
from collections.abc import AsyncIterator

import ifaddr
from zeroconf import ServiceInfo
from zeroconf.asyncio import AsyncZeroconf


def own_addresses(host: str) -> list[str]:
    """Where others can reach a server that is bound to `host`."""
    if not ipaddress.ip_address(host).is_unspecified:
        return [host]
    found = (ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips if ip.is_IPv4)
    usable = [str(ip) for ip in found if not ipaddress.ip_address(str(ip)).is_loopback]
    return sorted(usable, key=lambda ip: ipaddress.ip_address(ip).is_link_local) or ["127.0.0.1"]


@contextlib.asynccontextmanager
async def announcing(name: str, host: str, http_port: int, osc_port: int) -> AsyncIterator[None]:
    addresses = own_addresses(host)
    async with AsyncZeroconf(addresses) as zeroconf:
        for kind, port in (("_oscjson._tcp.local.", http_port), ("_osc._udp.local.", osc_port)):
            service = ServiceInfo(kind, f"{name}.{kind}", port, parsed_addresses=addresses)
            await zeroconf.async_register_service(service, allow_name_change=True)
        yield
