import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Caps max.message.bytes at 8 MiB, as managed brokers do, for topics with "capped" in their name. */
public class SizePolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
        long asked = Long.parseLong(request.configs().getOrDefault("max.message.bytes", "0"));
        if (request.topic().contains("capped") && asked > 8 << 20) {
            throw new PolicyViolationException("max.message.bytes is over the cap");
        }
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
