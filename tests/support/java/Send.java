import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Send ADDRESS TOPIC CODEC:commit|abort...: for each of those, the input's lines KEY=VALUE in one transaction. */
public class Send {
    public static void main(String[] arguments) {
        List<String> lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8)).lines().toList();
        for (int number = 2; number < arguments.length; number++) {
            String[] how = arguments[number].split(":");
            Map<String, Object> settings =
                    Map.of("bootstrap.servers", arguments[0], "transactional.id", arguments[1], "compression.type", how[0]);
            try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
                producer.initTransactions();
                producer.beginTransaction();
                for (String line : lines) {
                    String[] parts = line.split("=", 2);
                    var record = new ProducerRecord<>(arguments[1], parts[0], parts[1].isEmpty() ? null : parts[1]);
                    record.headers().add("from", "java".getBytes(StandardCharsets.UTF_8)).add("nothing", null);
                    producer.send(record);
                }
                producer.flush();
                if (how[1].equals("commit")) {
                    producer.commitTransaction();
                } else {
                    producer.abortTransaction();
                }
            }
        }
    }
}
