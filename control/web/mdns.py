"""Announcing the OSCQuery and OSC ports to the local network, by multicast DNS (zeroconf)."""

import contextlib
import ipaddress
from collections.abc import AsyncIterator

import ifaddr
from zeroconf import ServiceInfo
from zeroconf.asyncio import AsyncZeroconf


def reachable_addresses(host: str) -> list[str]:
    """Return the IP addresses at which others can reach a server bound to `host`, best first."""
    if not ipaddress.ip_address(host).is_unspecified:
        return [host]
    ipv4 = (ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips if ip.is_IPv4)
    usable = [str(ip) for ip in ipv4 if not ipaddress.ip_address(str(ip)).is_loopback]
    return sorted(usable, key=lambda ip: ipaddress.ip_address(ip).is_link_local) or ["127.0.0.1"]


@contextlib.asynccontextmanager
async def announce_services(
    name: str, host: str, http_port: int, osc_port: int
) -> AsyncIterator[None]:
    """Announce both services under one name, for as long as the context lasts."""
    addresses = reachable_addresses(host)
    async with AsyncZeroconf(addresses) as zeroconf:
        for service_type, port in (
            ("_oscjson._tcp.local.", http_port),
            ("_osc._udp.local.", osc_port),
        ):
            service = ServiceInfo(
                service_type, f"{name}.{service_type}", port, parsed_addresses=addresses
            )
            await zeroconf.async_register_service(service, allow_name_change=True)
        yield
