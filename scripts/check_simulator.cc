// The yardstick of check_simulator.py: ns-3 forwards bursts of plain UDP along a chain.
//
// Arguments: hops, bits a second, seconds of delay, bursts, seconds between them, packets in a
// burst, and bytes in a packet. It prints the link packets, the processor seconds that they took,
// and the median seconds until the last packet of a burst arrived.

#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/network-module.h>
#include <ns3/point-to-point-module.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <vector>

using namespace ns3;

namespace {

constexpr uint16_t PORT = 9;
int hops, bursts, packets, size;
double rate, delay, interval;
long arrived;
std::vector<double> latencies;

void send_burst(Ptr<Socket> socket, int left) {
    for (int i = 0; i < packets; i++) socket->Send(Create<Packet>(size));
    if (left > 1) Simulator::Schedule(Seconds(interval), send_burst, socket, left - 1);
}

void receive(Ptr<Socket> socket) {
    while (socket->Recv()) {
        if (++arrived % packets == 0)
            latencies.push_back(Simulator::Now().GetSeconds() - latencies.size() * interval);
    }
}

// Returns the processor seconds of the simulation, without building the network.
double simulate() {
    NodeContainer nodes(hops + 1);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.SetRoutingHelper(Ipv4StaticRoutingHelper());
    stack.Install(nodes);

    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(uint64_t(rate))));
    link.SetChannelAttribute("Delay", TimeValue(Seconds(delay)));
    link.DisableFlowControl();  // and with it the queue discipline, which would only cost time
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
    Ipv4Address next;
    for (int hop = 0; hop < hops; hop++) {
        auto ends = addresses.Assign(link.Install(nodes.Get(hop), nodes.Get(hop + 1)));
        addresses.NewNetwork();
        next = ends.GetAddress(1);
        auto [ip, interface] = ends.Get(0);
        Ipv4StaticRoutingHelper().GetStaticRouting(ip)->SetDefaultRoute(next, interface);
    }

    auto sink = Socket::CreateSocket(nodes.Get(hops), UdpSocketFactory::GetTypeId());
    sink->Bind(InetSocketAddress(Ipv4Address::GetAny(), PORT));
    sink->SetRecvCallback(MakeCallback(receive));
    auto source = Socket::CreateSocket(nodes.Get(0), UdpSocketFactory::GetTypeId());
    source->Connect(InetSocketAddress(next, PORT));
    Simulator::Schedule(Seconds(0), send_burst, source, bursts);

    arrived = 0;
    latencies.clear();
    std::clock_t began = std::clock();
    Simulator::Run();
    double seconds = double(std::clock() - began) / CLOCKS_PER_SEC;
    Simulator::Destroy();
    return seconds;
}

}  // namespace

int main(int count, char **arguments) {
    if (count != 8) return std::fputs("Run this through check_simulator.py.\n", stderr), 2;
    hops = std::atoi(arguments[1]);
    rate = std::atof(arguments[2]);
    delay = std::atof(arguments[3]);
    bursts = std::atoi(arguments[4]);
    interval = std::atof(arguments[5]);
    packets = std::atoi(arguments[6]);
    size = std::atoi(arguments[7]);

    simulate();  // to warm up
    double seconds = simulate();
    if (arrived != long(bursts) * packets) return std::fputs("ns-3 lost packets.\n", stderr), 1;
    std::sort(latencies.begin(), latencies.end());
    std::printf("%ld %f %f\n", arrived * hops, seconds, latencies[latencies.size() / 2]);
}
